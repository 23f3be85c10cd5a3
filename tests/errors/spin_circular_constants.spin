CON
  WIDTH = HEIGHT * 2
  HEIGHT = WIDTH / 2            ' error: itself

PUB main
  outa := WIDTH
