const a = b + 1
const b = a ' error: itself
class node
  dim rest as node ' error: itself
end class
dim size
dim table(size) ' error: constant
dim size ' error: already
