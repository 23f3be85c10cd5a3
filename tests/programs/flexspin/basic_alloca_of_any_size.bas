' `__builtin_alloca` takes a size that is known only at run time.
function total(count)
  dim squares as integer ptr
  squares = __builtin_alloca(4 * count)
  for i = 0 to count - 1
    squares(i) = i * i
  next
  return squares(count - 1) + squares(1)
end function
print total(5); " "; total(9)
