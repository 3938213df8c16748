"""Whether each kind of plugin keeps its promises. `lbframe.testing` builds on these checks."""
