PUB main
  %debug("text")                ' error: %debug

PUB file "maths.c" root(x)      ' error: file
