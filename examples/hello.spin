'' Prints a greeting and a few primes through the bundled console.
CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000

OBJ
  out : "console"

PUB main | number
  out.start
  out.line(string("Hello from the Propeller!"))
  out.str(string("Primes below 50:"))
  repeat number from 2 to 49
    if is_prime(number)
      out.tx(" ")
      out.dec(number)
  out.nl
  out.stop

PRI is_prime(number) | divisor
  divisor := 2
  repeat while divisor * divisor =< number
    if number // divisor == 0
      return false
    divisor++
  return true
