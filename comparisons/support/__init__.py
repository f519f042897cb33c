"""What the scripts share. Nothing here is run on its own."""
