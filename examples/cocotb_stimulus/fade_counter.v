// A design of your own: counts the times that a level falls below a threshold.
module fade_counter (
  input clk,
  input [11:0] level,
  input [11:0] threshold,
  output reg [15:0] fades = 0
);
  reg was_below = 0;
  always @(posedge clk) begin
    was_below <= level < threshold;
    if (level < threshold && !was_below) fades <= fades + 1;
  end
endmodule
