"""How a battery is paid and limited. Each term has its span, its settlement and its rows of a program."""
