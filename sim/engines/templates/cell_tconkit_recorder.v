// Appends a line of hexadecimal digits to FILE for each record that passes. Python empties the file
// between runs, which is safe because it is opened for appending.
module tconkit_recorder #(parameter FILE = "", parameter BITS = 1) (
  input clk,
  input passes,
  input is_last,
  input [BITS-1:0] record
);
  localparam WORDS = (BITS + 31) / 32;
  wire [32*WORDS-1:0] padded = record;
  integer file;
  initial file = $fopen(FILE, "ab");
  always @(posedge clk) begin
    if (passes) begin
      $fwrite(file, "%h\n", padded);
      if (is_last) $fflush(file);
    end
  end
endmodule
