' A routine that nothing calls may use a name that does not exist.
function later(n)
  return addr(n)
end function
print "built"
