"""What the chapters and the build share. It is not part of sdlib."""
