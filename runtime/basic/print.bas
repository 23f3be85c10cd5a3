' What `print` calls for text and integers. Each routine takes a sink: a device's method, or nil for the serial port.

class serial using "serial"
class turns using "basic/turns"

type sink as sub(code as integer)

sub put_byte(target as sink, code)
  turns.take()
  if target then target(code) else serial.tx(code)
end sub

' The text must not be nil.
sub put_text(target as sink, text as const ubyte ptr)
  do
    var code = text(0)
    if code = 0 return
    put_byte(target, code)
    text += 1
  loop
end sub

sub put_string(target as sink, text as string)
  if text put_text(target, text)
end sub

sub put_span(target as sink, text as const ubyte ptr, length)
  for i = 0 to length - 1
    put_byte(target, text(i))
  next
end sub

' As `chr$`, which makes nothing of a zero.
sub put_character(target as sink, code as ubyte)
  if code put_byte(target, code)
end sub

sub put_repeated(target as sink, code, count)
  for i = 1 to count
    put_byte(target, code)
  next
end sub

' Writes digits backwards from just before `after`, and gives the address of the first.
function decimal(number as uinteger, after as ubyte ptr) as ubyte ptr
  do
    var rest = number / 10
    after -= 1
    after(0) = asc("0") + number - rest * 10
    number = rest
  loop while number
  return after
end function

sub put_unsigned(target as sink, number as uinteger)
  dim buffer(10) as ubyte
  buffer(10) = 0
  put_text(target, decimal(number, @buffer(10)))
end sub

sub put_integer(target as sink, number)
  if number < 0 put_byte(target, asc("-"))
  put_unsigned(target, abs number)
end sub

sub put_truth(target as sink, holds)
  if holds then put_text(target, "true") else put_text(target, "false")
end sub

sub put_address(target as sink, address as uinteger)
  for shift = (__bit_length(address or 1) - 1) and not 3 to 0 step -4
    put_byte(target, "0123456789abcdef"((address shr shift) and 15))
  next
end sub
