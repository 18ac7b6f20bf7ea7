#![expect(deprecated, reason = "it stays exported for programs that use it")]

#[deprecated(note = "use `Iterator::collect`")]
#[doc(hidden)]
pub trait Gather: Iterator + Sized {
    fn gather<C: Default + Extend<Self::Item>>(self) -> C {
        let mut gathered = C::default();
        gathered.extend(self);
        gathered
    }
}

impl<I: Iterator> Gather for I {}
