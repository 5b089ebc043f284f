"""The user's terminal: `console` prints what the commands did, and `ask` puts the questions of `init --ask`."""
