"""Factor graphs of five letters: build, check, infer, save."""
