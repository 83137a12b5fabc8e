"""Users' own patterns, and the library of typologies."""
