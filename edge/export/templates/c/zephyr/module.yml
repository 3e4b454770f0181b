name: hearken_model
build:
  cmake: .
