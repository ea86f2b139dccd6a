//! The SIMD operations that the vector scans use, implemented once for each instruction set.
//!
//! A scan loads text in blocks of 64 bytes and compares each block with a byte, such as a newline.
//! The result is a mask: a `u64` whose bit `i` is set if byte `i` matched. The rest of the scan is
//! integer arithmetic on masks. Shifting a mask left by one moves each bit to the following byte,
//! and `mask & (mask - 1)` clears the bit of the earliest match.
//!
//! A scan is written once, as a [`Kernel`] that is generic over [`Lanes`]. [`Isa::run`] calls the
//! copy that was compiled for an instruction set that this processor has.
#![allow(unsafe_code)]

use wide::u8x16;

/// The number of bytes in a block, which is also the number of bits in a mask.
pub const WIDTH: usize = 64;

/// The operations that the vector scans need. In a mask, bit `i` stands for byte `i` of a block.
pub trait Lanes: Copy {
    /// A block of 64 bytes, held in vector registers.
    type Block: Copy;

    fn load(self, bytes: &[u8; WIDTH]) -> Self::Block;

    /// Loads the first 64 of `bytes`. If there are fewer, the block is padded with zeros.
    #[inline(always)]
    fn load_padded(self, bytes: &[u8]) -> Self::Block {
        match bytes.first_chunk() {
            Some(bytes) => self.load(bytes),
            None => self.load(&padded(bytes)),
        }
    }

    /// Returns the mask of the bytes in `block` that equal `byte`.
    fn equal(self, block: Self::Block, byte: u8) -> u64;

    /// Returns the mask of the bytes in `block` that are less than or equal to `byte`.
    fn at_most(self, block: Self::Block, byte: u8) -> u64;

    /// Returns a mask whose bit `i` is the XOR of bits 0 to `i` of `mask`. Given a mask of quotes,
    /// the result covers each opening quote and the text after it, up to but not including the
    /// closing quote.
    #[inline(always)]
    fn prefix_xor(self, mask: u64) -> u64 {
        [1, 2, 4, 8, 16, 32].into_iter().fold(mask, |mask, shift| mask ^ (mask << shift))
    }

    /// Returns the position of a set bit of `mask`, skipping the `earlier` lowest set bits. For
    /// example, `nth_bit(0b10110, 1)` is 2.
    #[inline(always)]
    fn nth_bit(self, mask: u64, earlier: u32) -> u32 {
        (0..earlier).fold(mask, |mask, _| mask & mask.wrapping_sub(1)).trailing_zeros()
    }

    /// Writes `base + i` to the start of `out` for each set bit `i` of `mask`, in ascending order.
    /// The remaining entries of `out` may be overwritten with meaningless values.
    ///
    /// `USUAL` is a number of set bits that most masks do not exceed. It affects only the speed.
    #[inline(always)]
    fn positions<const USUAL: usize>(self, mask: u64, base: u32, out: &mut [u32; WIDTH]) {
        positions_in_steps::<USUAL>(mask, base, out);
    }
}

/// The portable implementation of [`Lanes::positions`]. The entries are written `STEP` at a time,
/// even if fewer bits remain. If most masks have at most that many set bits, the processor predicts
/// the loop's exit well.
#[inline(always)]
fn positions_in_steps<const STEP: usize>(mut mask: u64, base: u32, out: &mut [u32; WIDTH]) {
    for step in out.as_chunks_mut::<STEP>().0 {
        for position in step {
            *position = base + mask.trailing_zeros();
            mask &= mask.wrapping_sub(1);
        }
        if mask == 0 {
            break;
        }
    }
}

/// Returns the mask of a block's first `count` bytes, or of all its bytes if `count` is over 64.
#[inline(always)]
pub(super) fn first_bits(count: usize) -> u64 {
    !u64::MAX.unbounded_shl(count.min(WIDTH) as u32)
}

/// Copies the last few bytes of a buffer into a full block, padded with zeros.
#[cold]
pub(super) fn padded<const LENGTH: usize>(rest: &[u8]) -> [u8; LENGTH] {
    let mut block = [0; LENGTH];
    block[..rest.len()].copy_from_slice(rest);
    block
}

/// Grows `offsets`, if necessary, to hold `count` entries plus 64 spare ones, which
/// [`Lanes::positions`] may overwrite.
pub(super) fn room_for_offsets(offsets: &mut Vec<u32>, count: usize) -> &mut [u32] {
    if offsets.len() < count + WIDTH {
        // Allocate a new vector instead of resizing. The system provides zeroed pages only when
        // they are first touched, and most of these never will be.
        *offsets = vec![0; (count + WIDTH).next_power_of_two()];
    }
    offsets
}

/// A computation that is compiled once for each SIMD instruction set. Its `run` method must be
/// `#[inline(always)]`, or it would be compiled without that instruction set's CPU features. So
/// must every function that `run` passes `lanes` to, and the methods of [`Lanes`].
pub trait Kernel {
    type Output;

    fn run(self, lanes: impl Lanes) -> Self::Output;
}

/// An instruction set architecture (ISA) extension that this processor is known to support.
#[derive(Clone, Copy, Debug)]
pub enum Isa {
    /// SSE2 on x86-64 and NEON on aarch64.
    Baseline,
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(x86::Avx512),
}

impl Isa {
    /// Returns the instruction sets that this processor supports, slowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let extensions =
            [x86::Avx2::detect().map(Self::Avx2), x86::Avx512::detect().map(Self::Avx512)];
        #[cfg(not(target_arch = "x86_64"))]
        let extensions = [None];
        [Self::Baseline].into_iter().chain(extensions.into_iter().flatten())
    }

    pub fn best() -> Self {
        Self::available().last().unwrap_or(Self::Baseline)
    }

    /// Runs the copy of `kernel` that was compiled for this instruction set.
    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self {
            Self::Baseline => kernel.run(Baseline),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: an `Avx2` value is created only after detecting the CPU features that its
            // `run` needs.
            Self::Avx2(lanes) => unsafe { lanes.run(kernel) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: an `Avx512` value is created only after detecting the CPU features that its
            // `run` needs.
            Self::Avx512(lanes) => unsafe { lanes.run(kernel) },
        }
    }
}

/// The portable implementation of [`Lanes`], which handles a block as four vectors of 16 bytes.
#[derive(Clone, Copy)]
struct Baseline;

impl Baseline {
    /// Joins the comparison results for the four quarters of a block into one 64-bit mask.
    #[inline(always)]
    fn mask(quarters: [u8x16; 4]) -> u64 {
        quarters.iter().rev().fold(0, |mask, quarter| mask << 16 | u64::from(quarter.to_bitmask()))
    }
}

impl Lanes for Baseline {
    type Block = [u8x16; 4];

    #[inline(always)]
    fn load(self, bytes: &[u8; WIDTH]) -> Self::Block {
        std::array::from_fn(|quarter| u8x16::from_array(bytes.as_chunks().0[quarter]))
    }

    #[inline(always)]
    fn equal(self, block: Self::Block, byte: u8) -> u64 {
        Self::mask(block.map(|quarter| quarter.simd_eq(u8x16::splat(byte))))
    }

    #[inline(always)]
    fn at_most(self, block: Self::Block, byte: u8) -> u64 {
        // `x <= byte` exactly when `min(x, byte) == x`. SSE2 has no unsigned comparison of bytes.
        Self::mask(block.map(|quarter| quarter.min(u8x16::splat(byte)).simd_eq(quarter)))
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Kernel, Lanes, WIDTH, positions_in_steps};

    /// For each value of a byte, the positions of its set bits in ascending order, and then zeros.
    static SET_BITS: [[u8; 8]; 256] = {
        let (mut table, mut byte) = ([[0; 8]; 256], 0);
        while byte < table.len() {
            let (mut bits, mut listed) = (byte, 0);
            while bits != 0 {
                table[byte][listed] = bits.trailing_zeros() as u8;
                (bits, listed) = (bits & (bits - 1), listed + 1);
            }
            byte += 1;
        }
        table
    };

    /// A token that can be created only if the processor has AVX2, BMI1, BMI2, POPCNT and
    /// PCLMULQDQ. Holding one makes it safe to use those instructions.
    #[derive(Clone, Copy, Debug)]
    pub struct Avx2(());

    impl Avx2 {
        pub fn detect() -> Option<Self> {
            let present = is_x86_feature_detected!("avx2")
                && is_x86_feature_detected!("bmi1")
                && is_x86_feature_detected!("bmi2")
                && is_x86_feature_detected!("popcnt")
                && is_x86_feature_detected!("pclmulqdq");
            present.then_some(Self(()))
        }

        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt,pclmulqdq")]
        pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
            kernel.run(self)
        }

        /// Returns the mask of the positions at which blocks `a` and `b` have the same byte.
        #[inline(always)]
        fn same(self, a: [__m256i; 2], b: [__m256i; 2]) -> u64 {
            // SAFETY: `self` can exist only if the CPU supports AVX2.
            let [low, high] = unsafe {
                [
                    _mm256_movemask_epi8(_mm256_cmpeq_epi8(a[0], b[0])),
                    _mm256_movemask_epi8(_mm256_cmpeq_epi8(a[1], b[1])),
                ]
            };
            u64::from(low as u32) | u64::from(high as u32) << 32
        }
    }

    impl Lanes for Avx2 {
        type Block = [__m256i; 2];

        #[inline(always)]
        fn load(self, bytes: &[u8; WIDTH]) -> Self::Block {
            // SAFETY: both types are 64 bytes long, and any bits are valid for either.
            unsafe { std::mem::transmute(*bytes) }
        }

        #[inline(always)]
        fn equal(self, block: Self::Block, byte: u8) -> u64 {
            // SAFETY: `self` can exist only if the CPU supports AVX2.
            self.same(block, [unsafe { _mm256_set1_epi8(byte as i8) }; 2])
        }

        /// Uses the fact that `x <= byte` exactly when `min(x, byte) == x`.
        #[inline(always)]
        fn at_most(self, block: Self::Block, byte: u8) -> u64 {
            // SAFETY: `self` can exist only if the CPU supports AVX2.
            let capped = unsafe {
                let cap = _mm256_set1_epi8(byte as i8);
                [_mm256_min_epu8(block[0], cap), _mm256_min_epu8(block[1], cap)]
            };
            self.same(block, capped)
        }

        /// Uses PDEP, which moves bit `n` of its first operand to the `n`th set bit of `mask`.
        #[inline(always)]
        fn nth_bit(self, mask: u64, earlier: u32) -> u32 {
            // SAFETY: `self` can exist only if the CPU supports BMI2.
            unsafe { _pdep_u64(1 << earlier, mask) }.trailing_zeros()
        }

        /// Computes the prefix XOR with one carry-less multiplication by all ones. That product is
        /// the XOR of `mask << n` for every `n`.
        #[inline(always)]
        fn prefix_xor(self, mask: u64) -> u64 {
            // SAFETY: `self` can exist only if the CPU supports PCLMULQDQ.
            unsafe {
                let (mask, ones) = (_mm_cvtsi64_si128(mask as i64), _mm_set1_epi8(-1));
                _mm_cvtsi128_si64(_mm_clmulepi64_si128::<0>(mask, ones)) as u64
            }
        }

        /// Looks up each byte of `mask` in a table, unless few bits are usually set. The lookups do
        /// not wait for each other, and no branch depends on the number of bits.
        #[inline(always)]
        fn positions<const USUAL: usize>(self, mask: u64, base: u32, out: &mut [u32; WIDTH]) {
            if USUAL <= 4 {
                return positions_in_steps::<USUAL>(mask, base, out);
            }
            // SAFETY: `self` can exist only if the CPU supports AVX2.
            let (mut listed, mut base) = (0, unsafe { _mm256_set1_epi32(base as i32) });
            for byte in mask.to_le_bytes() {
                let bits = i64::from_le_bytes(SET_BITS[usize::from(byte)]);
                // SAFETY: `self` can exist only if the CPU supports AVX2. The two types of the
                // transmute are both 32 bytes long, and any bits are valid for either.
                let positions: [u32; 8] = unsafe {
                    let sums =
                        _mm256_add_epi32(_mm256_cvtepu8_epi32(_mm_cvtsi64_si128(bits)), base);
                    base = _mm256_add_epi32(base, _mm256_set1_epi32(8));
                    std::mem::transmute(sums)
                };
                out[listed..listed + 8].copy_from_slice(&positions);
                listed += byte.count_ones() as usize;
            }
        }
    }

    /// A token that can be created only if the processor has all the features of [`Avx2`], and also
    /// AVX-512 F, BW and VBMI2. Requiring VBMI2 also rules out the early processors that slow down
    /// when they use 512-bit registers.
    #[derive(Clone, Copy, Debug)]
    pub struct Avx512(Avx2);

    impl Avx512 {
        pub fn detect() -> Option<Self> {
            let present = is_x86_feature_detected!("avx512f")
                && is_x86_feature_detected!("avx512bw")
                && is_x86_feature_detected!("avx512vbmi2");
            // Building with `--cfg no_avx512` turns AVX-512 off, so that the AVX2 code can be
            // benchmarked on a processor that has both.
            Avx2::detect().filter(|_| present && !cfg!(no_avx512)).map(Self)
        }

        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt,pclmulqdq,avx512f,avx512bw,avx512vbmi2")]
        pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
            kernel.run(self)
        }
    }

    impl Lanes for Avx512 {
        type Block = __m512i;

        #[inline(always)]
        fn load(self, bytes: &[u8; WIDTH]) -> Self::Block {
            // SAFETY: both types are 64 bytes long, and any bits are valid for either.
            unsafe { std::mem::transmute(*bytes) }
        }

        #[inline(always)]
        fn equal(self, block: Self::Block, byte: u8) -> u64 {
            // SAFETY: `self` can exist only if the CPU supports AVX-512 BW.
            unsafe { _mm512_cmpeq_epi8_mask(block, _mm512_set1_epi8(byte as i8)) }
        }

        #[inline(always)]
        fn at_most(self, block: Self::Block, byte: u8) -> u64 {
            // SAFETY: `self` can exist only if the CPU supports AVX-512 BW.
            unsafe { _mm512_cmple_epu8_mask(block, _mm512_set1_epi8(byte as i8)) }
        }

        #[inline(always)]
        fn nth_bit(self, mask: u64, earlier: u32) -> u32 {
            self.0.nth_bit(mask, earlier)
        }

        #[inline(always)]
        fn prefix_xor(self, mask: u64) -> u64 {
            self.0.prefix_xor(mask)
        }

        /// Finds the positions of the set bits of `mask` with the AVX-512 compress instruction,
        /// which selects them from a vector of the bytes 0 to 63. They are then widened to `u32`.
        /// One register holds 16 of those, so a mask with more than 16 set bits is left to the AVX2
        /// code.
        #[inline(always)]
        fn positions<const USUAL: usize>(self, mask: u64, base: u32, out: &mut [u32; WIDTH]) {
            if mask.count_ones() > 16 {
                return self.0.positions::<USUAL>(mask, base, out);
            }
            let offsets = self.load(&std::array::from_fn(|offset| offset as u8));
            // SAFETY: `self` can exist only if the CPU supports AVX-512 F and VBMI2. The store
            // needs no alignment, and writes 16 of the 64 numbers in `out`.
            unsafe {
                let chosen = _mm512_castsi512_si128(_mm512_maskz_compress_epi8(mask, offsets));
                let base = _mm512_set1_epi32(base as i32);
                let positions = _mm512_add_epi32(_mm512_cvtepu8_epi32(chosen), base);
                _mm512_storeu_si512(out.as_mut_ptr().cast(), positions);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    /// Lists the positions of a mask's set bits, counted from 100.
    struct Positions<const USUAL: usize>(u64);

    impl<const USUAL: usize> Kernel for Positions<USUAL> {
        type Output = Vec<u32>;

        #[inline(always)]
        fn run(self, lanes: impl Lanes) -> Vec<u32> {
            let mut out = [0; WIDTH];
            lanes.positions::<USUAL>(self.0, 100, &mut out);
            out[..self.0.count_ones() as usize].to_vec()
        }
    }

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn positions_are_those_of_the_set_bits(a: u64, b: u64, c: u64) {
            for mask in [0, a & b & c, a & b, a, a | b | c, u64::MAX] {
                let expected: Vec<_> = (100..164).filter(|at| mask >> (at - 100) & 1 == 1).collect();
                for isa in Isa::available() {
                    prop_assert_eq!(&isa.run(Positions::<4>(mask)), &expected);
                    prop_assert_eq!(&isa.run(Positions::<8>(mask)), &expected);
                }
            }
        }
    }
}
