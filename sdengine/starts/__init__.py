"""The uniform state that runs begin from: which it is by default, whether it stays, and where beats leave it."""
