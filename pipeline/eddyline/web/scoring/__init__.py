"""`POST /score`: body → service → journal → answer."""
