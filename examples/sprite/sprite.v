// A source of video: a sprite of 16 x 16 pixels that bounces off the edges of the picture.
// It gives one pixel a clock, of 4 bits a channel.
module sprite #(
  parameter WIDTH = 640,
  parameter HEIGHT = 480
) (
  input aclk,
  input aresetn,
  output reg [15:0] m_axis_video_tdata,  // from bit 0: G, B, R
  output reg m_axis_video_tvalid,
  input m_axis_video_tready,
  output reg m_axis_video_tuser,         // the first pixel of a frame
  output reg m_axis_video_tlast,         // the last pixel of a line
  input [11:0] color,                    // the sprite's, as 12'hRGB
  output reg [15:0] bounces              // how many times it has met an edge
);
  localparam SIDE = 16;
  localparam [11:0] SKY = 12'h024;

  reg [SIDE-1:0] shape [0:SIDE-1];
  initial $readmemb("sprite.mem", shape);

  reg [11:0] x, y, left, top, frame_color;
  reg moves_right, moves_down;

  wire [11:0] column = x - left, row = y - top;
  wire [SIDE-1:0] line = shape[row[3:0]];
  wire is_sprite = column < SIDE && row < SIDE && line[~column[3:0]];
  wire is_first = x == 0 && y == 0;
  wire ends_line = x == WIDTH - 1;
  wire ends_frame = ends_line && y == HEIGHT - 1;
  wire turns_across = left == (moves_right ? WIDTH - SIDE - 1 : 1);
  wire turns_down = top == (moves_down ? HEIGHT - SIDE - 1 : 1);
  // The colour is taken at a frame's first pixel, so that a change never tears the sprite.
  wire [11:0] rgb = !is_sprite ? SKY : is_first ? color : frame_color;

  always @(posedge aclk) begin
    if (!aresetn) begin
      m_axis_video_tvalid <= 0;
      {x, y, left, top, bounces} <= 0;
      {moves_right, moves_down} <= 2'b11;
    end else if (m_axis_video_tready || !m_axis_video_tvalid) begin
      m_axis_video_tvalid <= 1;
      m_axis_video_tdata <= {4'd0, rgb[11:8], rgb[3:0], rgb[7:4]};
      m_axis_video_tuser <= is_first;
      m_axis_video_tlast <= ends_line;
      if (is_first) frame_color <= color;
      x <= ends_line ? 12'd0 : x + 12'd1;
      if (ends_line) y <= ends_frame ? 12'd0 : y + 12'd1;
      if (ends_frame) begin
        left <= moves_right ? left + 12'd1 : left - 12'd1;
        top <= moves_down ? top + 12'd1 : top - 12'd1;
        moves_right <= moves_right ^ turns_across;
        moves_down <= moves_down ^ turns_down;
        if (turns_across || turns_down) bounces <= bounces + 16'd1;
      end
    end
  end
endmodule
