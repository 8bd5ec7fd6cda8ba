"""What the stage and the input of kind `verilog` share: a module of the user's own."""
