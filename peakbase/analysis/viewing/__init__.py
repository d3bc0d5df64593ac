"""Tables, curves and orderings for the eye."""
