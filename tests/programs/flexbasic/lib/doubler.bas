' A function with state, and a template, for other files.
dim count
function twice(x) as integer
  count += 1
  return 2 * x + count
end function
any(T) function biggest(a as T, b as T) as T
  if a > b return a
  return b
end function
