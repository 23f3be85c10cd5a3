OBJ
  disk : "fat.c"                ' error: supported

PUB main
