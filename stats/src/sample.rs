/// One number for each person in a group, as far as a mean and its variance need them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sample {
    pub people: u64,
    pub sum: f64,
    /// The sum of each person's square.
    pub squares: f64,
}

impl Sample {
    pub fn mean(self) -> Option<f64> {
        (self.people > 0).then(|| self.sum / self.people as f64)
    }

    /// Zero with fewer than two people.
    pub fn variance_of_mean(self) -> f64 {
        if self.people < 2 {
            return 0.0;
        }
        let people = self.people as f64;
        self.squared_deviations() / (people - 1.0) / people
    }

    /// From the mean, summed over the people.
    pub(crate) fn squared_deviations(self) -> f64 {
        (self.squares - self.sum * self.mean().unwrap_or(0.0)).max(0.0)
    }

    /// Both groups as one.
    pub fn with(self, other: Self) -> Self {
        Self {
            people: self.people + other.people,
            sum: self.sum + other.sum,
            squares: self.squares + other.squares,
        }
    }
}
