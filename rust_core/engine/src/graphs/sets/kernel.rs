//! The vector instructions to use, chosen at run time so that one build runs on every CPU.
//!
//! Merging and probing both come down to one question, whether a block holds a vertex. So each
//! algorithm is written once, and [`Kernel::run`] compiles it for each set of instructions.

/// The vertices in a cache line.
pub const BLOCK: usize = 16;
pub type Block = [u32; BLOCK];
pub const NO_VERTEX: u32 = u32::MAX;

/// Holding one is proof that this CPU has its instructions.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Kernel(Instructions);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Instructions {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    Portable,
}

impl Kernel {
    /// The fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let candidates = [
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx512, x86::has_avx512()),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx2, x86::has_avx2()),
            (Instructions::Portable, true),
        ];
        candidates.into_iter().filter_map(|(instructions, here)| here.then_some(Self(instructions)))
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => "avx512",
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => "avx2",
            Instructions::Portable => "portable",
        }
    }

    /// Runs `work` compiled for this kernel, which it is given as a constant.
    /// That reaches only as far as inlining does, so mark the closure `#[inline(always)]`.
    #[inline(always)]
    pub fn run<T>(self, work: impl FnOnce(Self) -> T) -> T {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: a kernel is made only once its instructions are detected.
            Instructions::Avx512 => unsafe { x86::with_avx512(work) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: as above.
            Instructions::Avx2 => unsafe { x86::with_avx2(work) },
            Instructions::Portable => work(Self(Instructions::Portable)),
        }
    }

    #[inline(always)]
    pub fn holds(self, block: &Block, vertex: u32) -> bool {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: a kernel is made only once its instructions are detected.
            Instructions::Avx512 => unsafe { x86::holds_avx512(block, vertex) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: as above.
            Instructions::Avx2 => unsafe { x86::holds_avx2(block, vertex) },
            // Without an early exit, the compiler uses whatever vectors every such CPU has.
            Instructions::Portable => block.iter().fold(false, |any, &v| any | (v == vertex)),
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Block, Instructions, Kernel};

    pub fn has_avx2() -> bool {
        is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt")
    }

    pub fn has_avx512() -> bool {
        has_avx2() && is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512bw")
    }

    #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
    pub fn with_avx2<T>(work: impl FnOnce(Kernel) -> T) -> T {
        work(Kernel(Instructions::Avx2))
    }

    #[target_feature(enable = "avx512f,avx512bw,avx2,bmi1,bmi2,popcnt")]
    pub fn with_avx512<T>(work: impl FnOnce(Kernel) -> T) -> T {
        work(Kernel(Instructions::Avx512))
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn holds_avx2(block: &Block, vertex: u32) -> bool {
        // SAFETY: both types are 64 bytes, of which any values are valid.
        let [low, high] = unsafe { std::mem::transmute::<Block, [__m256i; 2]>(*block) };
        let wanted = _mm256_set1_epi32(vertex as i32);
        let equal =
            _mm256_or_si256(_mm256_cmpeq_epi32(low, wanted), _mm256_cmpeq_epi32(high, wanted));
        _mm256_movemask_epi8(equal) != 0
    }

    #[inline]
    #[target_feature(enable = "avx512f")]
    pub fn holds_avx512(block: &Block, vertex: u32) -> bool {
        // SAFETY: both types are 64 bytes, of which any values are valid.
        let lanes = unsafe { std::mem::transmute::<Block, __m512i>(*block) };
        _mm512_cmpeq_epi32_mask(lanes, _mm512_set1_epi32(vertex as i32)) != 0
    }
}
