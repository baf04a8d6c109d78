"""The bundled street data, with its licence and the script that cuts it."""
