//! Sixteen numbers worked on at once.
//!
//! The loops here compile to the widest instructions of the function they are inlined into. They
//! use only IEEE's basic operations, so every instruction set gives the same bits.

use std::f32::consts::{LN_2, LOG2_E, TAU};
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

pub(crate) const LANES: usize = 16;

/// Compiles a function once for each instruction set, and picks among them at run time.
macro_rules! vectorised {
    ($function:item) => {
        #[multiversion::multiversion(targets(
            "x86_64+avx512f+avx512dq+avx512vl+avx512bw",
            "x86_64+avx2"
        ))]
        $function
    };
}
pub(crate) use vectorised;

#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[repr(C, align(64))]
pub(crate) struct F32x16(pub [f32; LANES]);

impl F32x16 {
    pub const ZERO: Self = Self::splat(0.0);
    pub const ONE: Self = Self::splat(1.0);

    #[inline(always)]
    pub const fn splat(number: f32) -> Self {
        Self([number; LANES])
    }

    #[inline(always)]
    pub fn from_fn(number: impl Fn(usize) -> f32) -> Self {
        let mut lanes = Self::ZERO;
        for lane in 0..LANES {
            lanes.0[lane] = number(lane);
        }
        lanes
    }

    #[inline(always)]
    pub fn map(self, function: impl Fn(f32) -> f32) -> Self {
        Self::from_fn(
            #[inline(always)]
            |lane| function(self.0[lane]),
        )
    }

    /// One lane's number, in every lane.
    #[inline(always)]
    pub fn broadcast(&self, lane: usize) -> Self {
        Self::splat(self.0[lane])
    }

    /// The larger in each lane; `floor` where `self` is not a number.
    #[inline(always)]
    pub fn at_least(self, floor: Self) -> Self {
        Self::from_fn(
            #[inline(always)]
            |lane| {
                if self.0[lane] > floor.0[lane] {
                    self.0[lane]
                } else {
                    floor.0[lane]
                }
            },
        )
    }

    /// The first lane that holds the largest number.
    pub fn best_lane(&self) -> usize {
        (1..LANES).fold(0, |best, lane| {
            if self.0[lane] > self.0[best] {
                lane
            } else {
                best
            }
        })
    }

    /// ln Σ exp over the lanes.
    pub fn log_sum(self) -> f64 {
        let top = self.0[self.best_lane()];
        let sum: f32 = (self - Self::splat(top)).exp().0.iter().sum();
        f64::from(top) + f64::from(ln(sum))
    }

    /// The exponential of numbers up to zero; exactly zero below -20, which keeps subnormal
    /// numbers, and their cost, out of what follows.
    #[inline(always)]
    pub fn exp(self) -> Self {
        self.map(
            #[inline(always)]
            |x| {
                let shifted = x * LOG2_E + ROUNDER;
                let r = x - (shifted - ROUNDER) * LN_2;
                let high = 1.0 / 24.0 + r * (1.0 / 120.0 + r * (1.0 / 720.0));
                let series = 1.0 + r * (1.0 + r * (0.5 + r * (1.0 / 6.0 + r * high)));
                let power_of_two = f32::from_bits(shifted.to_bits().wrapping_add(127) << 23);
                if x > -20.0 {
                    series * power_of_two
                } else {
                    0.0
                }
            },
        )
    }

    #[inline(always)]
    pub fn ln(self) -> Self {
        self.map(ln)
    }

    /// The cosine and sine of `turns(lane)` whole turns.
    #[inline(always)]
    pub fn rotation(turns: impl Fn(usize) -> f64) -> (Self, Self) {
        let half = Self::from_fn(
            #[inline(always)]
            |lane| off_whole(turns(lane)) as f32,
        ) * (TAU / 2.0);
        // Taylor series of the half angle, which lies within a right angle.
        let square = half * half;
        let (mut cos, mut sin) = (Self::ONE, Self::ONE);
        for k in [6.0, 5.0, 4.0, 3.0, 2.0, 1.0] {
            cos = Self::ONE - cos * (square * (1.0 / (2.0 * k * (2.0 * k - 1.0))));
            sin = Self::ONE - sin * (square * (1.0 / (2.0 * k * (2.0 * k + 1.0))));
        }
        sin = sin * half;
        (cos * cos - sin * sin, cos * sin * 2.0)
    }
}

/// Adding this leaves no bits for a fraction, and so rounds to a whole number.
const ROUNDER: f32 = 12_582_912.0;

/// The distance from the nearest whole number, from -0.5 to 0.5.
#[inline(always)]
pub(crate) fn off_whole(number: f64) -> f64 {
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    number - ((number + ROUNDER) - ROUNDER)
}

/// The logarithm of a positive, normal number.
#[inline(always)]
pub(crate) fn ln(number: f32) -> f32 {
    let exponent = (number.to_bits() as i32).wrapping_sub(0x3f35_04f3) >> 23;
    let mantissa = f32::from_bits(number.to_bits().wrapping_sub((exponent << 23) as u32));
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let q = s * s;
    exponent as f32 * LN_2 + s * (2.0 + q * (2.0 / 3.0 + q * (0.4 + q * (2.0 / 7.0))))
}

macro_rules! lane_by_lane {
    ($($name:ident $method:ident),*) => {$(
        impl $name for F32x16 {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::from_fn(#[inline(always)] |lane| self.0[lane].$method(other.0[lane]))
            }
        }

        impl $name<f32> for F32x16 {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                self.$method(Self::splat(other))
            }
        }
    )*};
}
lane_by_lane!(Add add, Sub sub, Mul mul, Div div);

impl Neg for F32x16 {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl AddAssign for F32x16 {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for F32x16 {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_functions_match_the_standard_library() {
        for step in 0..4000 {
            let x = f64::from(step) * 0.004_99;
            let exp = f64::from(F32x16::splat(-x as f32).exp().0[0]);
            assert!((exp / (-x).exp() - 1.0).abs() < 3e-6, "exp(-{x})");
            let log = f64::from(ln((x - 10.0).exp() as f32));
            assert!((log - (x - 10.0)).abs() < 2e-6, "ln at {x}");
            let (cos, sin) = F32x16::rotation(|_| 1e6 + x);
            let angle = x * std::f64::consts::TAU;
            assert!(
                (f64::from(cos.0[0]) - angle.cos()).abs() < 1e-6,
                "cos at {x}"
            );
            assert!(
                (f64::from(sin.0[0]) - angle.sin()).abs() < 1e-6,
                "sin at {x}"
            );
        }
        assert_eq!(F32x16::splat(-1e30).exp(), F32x16::ZERO);
    }
}
