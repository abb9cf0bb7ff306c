"""The stubs that protoc makes from xpaccel/v1/xpaccel.proto."""
