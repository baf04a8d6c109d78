// Sentences from the message catalogue, and lengths in the reader's units.

const reader = { words: {}, feet: false };

function fill(text, values) {
  return text.replace(/\{(\w+)\}/g, (_, name) => values[name]);
}

function tr(message, values = {}) {
  return fill(reader.words[message] ?? message, values);
}

/** A translation's first form serves for one, and its last for any other count. */
function ngettext(one, many, count, values = {}) {
  return fill((reader.words[one] ?? [one, many]).at(count === 1 ? 0 : -1), { count: count.toLocaleString("en"), ...values });
}

function distance(metres) {
  return reader.feet ? `${Math.round(metres / 0.3048).toLocaleString("en")} ft` : `${metres.toLocaleString("en")} m`;
}
