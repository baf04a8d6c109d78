"""What officers work from: corridors, signs, routes in words and turn restrictions."""
