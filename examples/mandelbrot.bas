' Draws the Mandelbrot set in text, and says how long that took.
'   propfan run examples/mandelbrot.bas
'   propfan run examples/mandelbrot.bas --target p2 --fixedreal

const COLUMNS = 60, ROWS = 17
const SHADES = " .:-=+*#%@"

' How many steps the point stays near the origin, up to `most`.
function steps_to_escape(re as single, im as single, most)
  dim as single x, y
  for steps = 1 to most - 1
    x, y = x * x - y * y + re, 2 * x * y + im
    if x * x + y * y > 4 exit for
  next
  return steps
end function

var began = getms()
for row = 1 to ROWS
  for column = 1 to COLUMNS
    var taken = steps_to_escape(column * (2.8 / COLUMNS) - 2.1, (row - 9) * (2.4 / ROWS), 2 * len(SHADES))
    print mid$(SHADES, (taken + 1) / 2, 1);
  next
  print
next
print using "& points in & ms"; ROWS * COLUMNS, getms() - began
