// The vector twin of projectGo, operation for operation. Each loop takes one point of all 16 replicates, as two vectors.
// Against a bound that is not negative, floats compare as their bits do. The integer instructions leave the multipliers free.

#include "go_asm.h"
#include "textflag.h"

#define F         DI
#define S         SI
#define AT        AX // the offset of the paths in hand, in bytes
#define WIDTH     CX
#define H         BX // a holding, and how many are left
#define HOLDINGS  DX
#define STEPS     R8
#define ROW       R9 // the offset of the step's node, in bytes
#define DAY       R10
#define SUMS      R11
#define DEFLATORS R12
#define PRICES    R13
#define PATHS     R14
#define OWN       R15 // the units of the holding in hand
#define DISCOUNT  Y14
#define ZERO      Y15

#define ACCOUNT(o)   (paths_account+o)(PATHS)(AT*1)
#define GUARANTEE(o) (paths_guarantee+o)(PATHS)(AT*1)
#define ON_DEATH(o)  (paths_deathGuarantee+o)(PATHS)(AT*1)
#define STAYING(o)   (paths_staying+o)(PATHS)(AT*1)
#define SPARE(o)     (paths_spare+o)(PATHS)(AT*1)
#define UNITS(o)     o(OWN)(AT*1)

// EACH runs a body on every vector of paths. The body takes its offset, and two registers to add to.
#define EACH(loop, body) \
	XORQ AT, AT;       \
loop:                  \
	body(0, Y0, Y2);   \
	body(32, Y1, Y3);  \
	ADDQ $64, AT;      \
	CMPQ AT, WIDTH;    \
	JB   loop

#define CLEAR \
	VXORPS Y0, Y0, Y0; \
	VXORPS Y1, Y1, Y1; \
	VXORPS Y2, Y2, Y2; \
	VXORPS Y3, Y3, Y3

#define ADD_TO(x, to) \
	VADDPS  to, x, Y5; \
	VMOVUPS Y5, to

#define PAY_HALF(x, o) \
	VMULPS Y4, x, x;       \
	ADD_TO(x, (o)(SUMS));  \
	VMULPS DISCOUNT, x, x; \
	ADD_TO(x, (const_sumsValues+o)(SUMS))

#define PAY(part, scale, low, high) \
	VBROADCASTSS scale(S), Y4; \
	PAY_HALF(low, part*64);    \
	PAY_HALF(high, part*64+32)

// SCALE points PRICES at holding H's row and OWN at its units, and sets Y8 to what makes that its price.
#define SCALE \
	MOVQ         holding_prepaid(H), PRICES;  \
	VBROADCASTSS (PRICES)(DAY*4), Y8;         \
	VBROADCASTSS step_kept(S), Y9;            \
	VDIVPS       DISCOUNT, Y8, Y8;            \
	VMULPS       Y9, Y8, Y8;                  \
	MOVQ         holding_units(H), OWN;       \
	MOVQ         holding_rows(H), PRICES;     \
	ADDQ         ROW, PRICES

#define WORTH(o) \
	VMULPS o(PRICES)(AT*1), Y8, Y4; \
	VMULPS UNITS(o), Y4, Y4

// WEIGHT sets Y5.
#define WEIGHT(o) \
	VMOVUPS STAYING(o), Y5; \
	VMULPS  o(DEFLATORS)(AT*1), Y5, Y5

// SHORTFALL adds to a sum what the account in Y4 lacks of an amount, times the weight in Y5.
#define SHORTFALL(amount, sum) \
	VSUBPS Y4, amount, Y6; \
	VPMAXSD ZERO, Y6, Y6;  \
	VMULPS Y5, Y6, Y6;     \
	VADDPS Y6, sum, sum

#define CHARGE_AND_DIE(o, accounts, shortfalls) \
	WEIGHT(o);                       \
	VMULPS  Y5, Y4, Y7;              \
	VADDPS  Y7, accounts, accounts;  \
	VMOVUPS ON_DEATH(o), Y7;         \
	SHORTFALL(Y7, shortfalls)

#define ONLY_HOLDING(o, accounts, shortfalls) \
	WORTH(o);               \
	VMOVUPS Y4, ACCOUNT(o); \
	CHARGE_AND_DIE(o, accounts, shortfalls)

#define FIRST_HOLDING(o, a, b) \
	WORTH(o); \
	VMOVUPS Y4, ACCOUNT(o)

#define NEXT_HOLDING(o, a, b) \
	WORTH(o); \
	ADD_TO(Y4, ACCOUNT(o))

#define ALL_HOLDINGS(o, accounts, shortfalls) \
	VMOVUPS ACCOUNT(o), Y4; \
	CHARGE_AND_DIE(o, accounts, shortfalls)

// LOWER takes the withdrawal in Y8 off an amount, and leaves the rest in Y6 too.
#define LOWER(amount) \
	VMOVUPS amount, Y6;   \
	VSUBPS  Y8, Y6, Y6;   \
	VPMAXSD ZERO, Y6, Y6; \
	VMOVUPS Y6, amount

#define WITHDRAW(o, shortfalls, b) \
	VMOVUPS ACCOUNT(o), Y4;    \
	WEIGHT(o);                 \
	SHORTFALL(Y8, shortfalls); \
	LOWER(ACCOUNT(o));         \
	VMAXPS  Y8, Y4, Y4;        \
	VDIVPS  Y4, Y6, Y6;        \
	VMOVUPS Y6, SPARE(o);      \
	LOWER(GUARANTEE(o));       \
	LOWER(ON_DEATH(o))

#define SELL(o, a, b) \
	VMOVUPS SPARE(o), Y4;     \
	VMULPS  UNITS(o), Y4, Y4; \
	VMOVUPS Y4, UNITS(o)

#define MATURE(o, shortfalls, b) \
	VMOVUPS ACCOUNT(o), Y4;   \
	WEIGHT(o);                \
	VMOVUPS GUARANTEE(o), Y7; \
	SHORTFALL(Y7, shortfalls)

// LAPSE_BOUNDS sets Y10 to Y13 to the step's intercept, its slope, its least share and its greatest.
#define LAPSE_BOUNDS \
	VBROADCASTSS step_lapse(S), Y4;       \
	VBROADCASTSS frame_intercept(F), Y10; \
	VBROADCASTSS frame_slope(F), Y11;     \
	VBROADCASTSS frame_floor(F), Y12;     \
	VBROADCASTSS frame_cap(F), Y13;       \
	VBROADCASTSS one<>(SB), Y5;           \
	VMULPS       Y4, Y10, Y10;            \
	VMULPS       Y4, Y11, Y11;            \
	VMULPS       Y4, Y12, Y12;            \
	VMULPS       Y4, Y13, Y13;            \
	VMINPS       Y5, Y13, Y13

// LEAVE takes the lapses off, given the account in Y4.
#define LEAVE(o) \
	VMOVUPS  GUARANTEE(o), Y5; \
	VDIVPS   Y4, Y5, Y5;       \
	VMULPS   Y11, Y5, Y5;      \
	VSUBPS   Y5, Y10, Y5;      \
	VPMAXSD  Y12, Y5, Y5;      \
	VPMINSD  Y13, Y5, Y5;      \
	VPCMPGTD ZERO, Y4, Y4;     \
	VPAND    Y4, Y5, Y5;       \
	VMOVUPS  STAYING(o), Y6;   \
	VMULPS   Y5, Y6, Y5;       \
	VSUBPS   Y5, Y6, Y6;       \
	VMOVUPS  Y6, STAYING(o)

#define LAPSE(o, a, b) \
	VMOVUPS ACCOUNT(o), Y4; \
	LEAVE(o)

// ONLY_LAPSING is the commonest step, in one loop: of one holding, with lapses and nothing that comes before them.
#define ONLY_LAPSING(o, accounts, shortfalls) \
	ONLY_HOLDING(o, accounts, shortfalls); \
	LEAVE(o)

// INVEST has the units that the premium buys at the forward in Y8, and the premium in Y9.
#define INVEST(o, a, b) \
	VDIVPS o(PRICES)(AT*1), Y8, Y4; \
	ADD_TO(Y4, UNITS(o));           \
	ADD_TO(Y9, ACCOUNT(o));         \
	ADD_TO(Y9, GUARANTEE(o));       \
	ADD_TO(Y9, ON_DEATH(o))

#define RATCHET(o, a, b) \
	VMOVUPS ACCOUNT(o), Y4;       \
	VMAXPS  GUARANTEE(o), Y4, Y5; \
	VMOVUPS Y5, GUARANTEE(o);     \
	VMAXPS  ON_DEATH(o), Y4, Y5;  \
	VMOVUPS Y5, ON_DEATH(o)

#define COUNT(o, staying, b) VADDPS STAYING(o), staying, staying

#define UNLESS(flag, skip) \
	TESTL $flag, step_does(S); \
	JZ    skip

DATA  one<>(SB)/4, $0x3f800000
GLOBL one<>(SB), RODATA|NOPTR, $4

// func projectAVX2(f *frame)
TEXT ·projectAVX2(SB), NOSPLIT, $0-8
	MOVQ   f+0(FP), F
	MOVQ   frame_paths(F), PATHS
	MOVQ   frame_steps(F), S
	MOVQ   (frame_steps+8)(F), STEPS
	MOVQ   frame_width(F), WIDTH
	SHLQ   $2, WIDTH
	VXORPS ZERO, ZERO, ZERO
	JMP    next

accrue:
	MOVL         step_position(S), ROW
	ADDL         frame_rounding(F), ROW
	SHRL         $const_fractionBits, ROW
	IMULQ        $(4*const_stride), ROW
	MOVQ         frame_deflators(F), DEFLATORS
	ADDQ         ROW, DEFLATORS
	MOVL         step_day(S), DAY
	MOVQ         frame_discounts(F), AT
	VBROADCASTSS (AT)(DAY*4), DISCOUNT
	MOVL         step_period(S), SUMS
	ANDL         frame_periodMask(F), SUMS
	IMULQ        $const_sumsSize, SUMS
	ADDQ         frame_sums(F), SUMS
	MOVQ         frame_holdings(F), H
	MOVQ         (frame_holdings+8)(F), HOLDINGS
	SCALE
	CLEAR
	DECQ         HOLDINGS
	JNZ          several
	MOVL         step_does(S), AT
	ANDL         $(const_withdraws|const_matures|const_lapses), AT
	CMPL         AT, $const_lapses
	JNE          single
	LAPSE_BOUNDS
	EACH(fused, ONLY_LAPSING)
	PAY(const_chargesPart, step_charged, Y0, Y1)
	PAY(const_deathPart, step_dying, Y2, Y3)
	JMP          invest

single:
	EACH(only, ONLY_HOLDING)

pay:
	PAY(const_chargesPart, step_charged, Y0, Y1)
	PAY(const_deathPart, step_dying, Y2, Y3)

	UNLESS(const_withdraws, mature)
	VBROADCASTSS step_withdrawal(S), Y8
	CLEAR
	EACH(withdrawing, WITHDRAW)
	PAY(const_withdrawalPart, step_living, Y0, Y1)
	MOVQ         frame_holdings(F), H
	MOVQ         (frame_holdings+8)(F), HOLDINGS

sell:
	MOVQ holding_units(H), OWN
	EACH(selling, SELL)
	ADDQ $holding__size, H
	DECQ HOLDINGS
	JNZ  sell

mature:
	UNLESS(const_matures, lapse)
	CLEAR
	EACH(maturing, MATURE)
	PAY(const_maturityPart, step_living, Y0, Y1)

lapse:
	UNLESS(const_lapses, invest)
	LAPSE_BOUNDS
	EACH(lapsing, LAPSE)

invest:
	UNLESS(const_invests, ratchet)
	MOVQ         frame_holdings(F), H
	SCALE
	VBROADCASTSS step_premium(S), Y9
	VDIVPS       Y8, Y9, Y8
	EACH(investing, INVEST)

ratchet:
	UNLESS(const_ratchets, count)
	EACH(ratcheting, RATCHET)

count:
	UNLESS(const_counts, done)
	CLEAR
	EACH(counting, COUNT)
	VBROADCASTSS step_surviving(S), Y4
	VMULPS       Y4, Y0, Y0
	VMULPS       Y4, Y1, Y1
	ADD_TO(Y0, const_sumsInForce(SUMS))
	ADD_TO(Y1, (const_sumsInForce+32)(SUMS))

done:
	ADDQ $step__size, S

next:
	SUBQ $1, STEPS
	JGE  accrue
	VZEROUPPER
	RET

several:
	EACH(first, FIRST_HOLDING)

another:
	ADDQ $holding__size, H
	SCALE
	EACH(adding, NEXT_HOLDING)
	DECQ HOLDINGS
	JNZ  another
	EACH(all, ALL_HOLDINGS)
	JMP  pay
