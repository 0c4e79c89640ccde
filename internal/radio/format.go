package radio

import (
	"encoding/binary"
	"math"
)

// Format is how a block holds samples: I then Q, little-endian.
type Format uint8

// The formats that sensing reads directly. Files in others are converted to CF32.
const (
	CS8 Format = iota
	CU8
	CS16
	CF32
)

func (f Format) String() string { return [...]string{"cs8", "cu8", "cs16", "cf32"}[f] }

// Size is the number of bytes in one complex sample.
func (f Format) Size() int { return [...]int{2, 2, 4, 8}[f] }

// FullScale is the value that stands for an amplitude of 1, or 0 dBFS.
func (f Format) FullScale() float64 { return [...]float64{128, 128, 32768, 1}[f] }

// Decode fills values, I and Q in turn, from the start of data. It does not scale them.
func (f Format) Decode(values []float32, data []byte) {
	switch f {
	case CS8:
		for i, b := range data[:len(values)] {
			values[i] = float32(int8(b))
		}
	case CU8:
		for i, b := range data[:len(values)] {
			values[i] = float32(b) - 127.5
		}
	case CS16:
		for i := range values {
			values[i] = float32(int16(binary.LittleEndian.Uint16(data[2*i:])))
		}
	case CF32:
		for i := range values {
			values[i] = math.Float32frombits(binary.LittleEndian.Uint32(data[4*i:]))
		}
	}
}

// Append adds one I or Q value, given relative to full scale, to data. Integer
// formats round and clip it, as a converter does.
func (f Format) Append(data []byte, value float32) []byte {
	level := func(zero, top float32) uint16 {
		x := value*float32(f.FullScale()) + zero + 0.5
		switch { // not min and max, whose care for NaN is slow
		case x < 0:
			return 0
		case x > top:
			return uint16(top)
		}
		return uint16(x)
	}
	switch f {
	case CS8:
		return append(data, byte(level(128, 255))^0x80)
	case CU8:
		return append(data, byte(level(127.5, 255)))
	case CS16:
		return binary.LittleEndian.AppendUint16(data, level(32768, 65535)^0x8000)
	default:
		return binary.LittleEndian.AppendUint32(data, math.Float32bits(value))
	}
}
