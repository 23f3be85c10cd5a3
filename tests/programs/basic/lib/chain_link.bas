' A class that points to others of its kind.
class link using "chain_link.bas"
dim rest as link ptr
dim value

function total()
  if rest return value + rest.total()
  return value
end function
