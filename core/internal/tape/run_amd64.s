#include "textflag.h"

// The sign to flip in the addend, by the instruction's kind.
DATA signs<>+0(SB)/8, $0
DATA signs<>+8(SB)/8, $0x8000000000000000
GLOBL signs<>(SB), RODATA|NOPTR, $16

// func runAVX2(code []instruction, memory []float64, lanes int)
TEXT ·runAVX2(SB), NOSPLIT, $0-56
	MOVQ code_base+0(FP), SI
	MOVQ code_len+8(FP), CX
	MOVQ memory_base+24(FP), DI
	MOVQ lanes+48(FP), R12
	LEAQ (DI)(R12*8), R12       // the end of register 0
	LEAQ signs<>(SB), R13
	TESTQ CX, CX
	JZ   done

instruction:
	MOVL 0(SI), R8              // result
	MOVL 4(SI), R9              // a
	MOVL 8(SI), R10             // b
	MOVL 12(SI), R11            // c
	MOVL 16(SI), AX             // kind
	MOVQ DI, BX
	CMPL AX, $2
	JEQ  quotient
	VBROADCASTSD (R13)(AX*8), Y2

fused:
	VXORPD      (BX)(R11*8), Y2, Y0
	VMOVUPD     (BX)(R9*8), Y1
	VFMADD231PD (BX)(R10*8), Y1, Y0
	VMOVUPD     Y0, (BX)(R8*8)
	ADDQ $32, BX
	CMPQ BX, R12
	JB   fused

next:
	ADDQ $20, SI
	DECQ CX
	JNZ  instruction

done:
	VZEROUPPER
	RET

quotient:
	VMOVUPD (BX)(R9*8), Y0
	VDIVPD  (BX)(R10*8), Y0, Y0
	VMOVUPD Y0, (BX)(R8*8)
	ADDQ $32, BX
	CMPQ BX, R12
	JB   quotient
	JMP  next
