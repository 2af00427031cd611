"""What can be had from a stored result: values, maps, differences, exports and a web page."""
