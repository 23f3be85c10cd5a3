' COGNEW of another object's method that gives an address starts the assembly code there.
CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000

OBJ
  out : "console"
  image : "cog_image"

VAR
  long answer

PUB main
  out.start
  cognew(image.address, @answer)
  repeat until answer
  out.show(string("answer"), answer)
  out.stop
