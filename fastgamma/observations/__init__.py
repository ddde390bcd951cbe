"""The kinds of data: how a model predicts what was measured."""
