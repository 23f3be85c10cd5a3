' flexspin's system routines on singles, which need BASIC's types so that integers convert.

class float using "float"
class maths using "float_math"

function __builtin_floorf(x as single) as single
  return float.floor(x)
end function

function __builtin_ceilf(x as single) as single
  return float.ceil(x)
end function

function __builtin_fabsf(x as single) as single
  return abs x
end function

function __builtin_ldexpf(x as single, power) as single
  return float.scale(x, power)
end function

function __builtin_exp2f(x as single) as single
  return maths.binary_exp(x)
end function

function __builtin_exp10f(x as single) as single
  return maths.decimal_exp(x)
end function

function __builtin_log2f(x as single) as single
  return maths.binary_log(x)
end function
