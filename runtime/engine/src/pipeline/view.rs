//! Reads off the product what was asked for, as far as it is known.

use std::sync::Arc;

use hindlog_compiler::plan::Partitioning;
use hindlog_compiler::request::Rewrite;
use hindlog_compiler::source::Span;
use hindlog_data::control::Halted;
use hindlog_data::outcome::{Content, Modality, Show};
use hindlog_data::value::Value;
use num_bigint::BigUint;

use super::{Pipeline, Settings};
use crate::answer::{Product, Viewer, WithReports};

impl Pipeline<'_> {
    pub(super) fn view(
        &self,
        product: Arc<Product>,
        count: &BigUint,
        complete: bool,
    ) -> (Content, Vec<(Span, Value)>) {
        let Settings { show, models, max_listed, bounds, defers_reports, .. } = *self.settings;
        // With partitions still open, no whole model is known, and no report across them.
        let whole = complete || product.plan.partitioning == Partitioning::None;
        let inhabited = product.inhabited;
        let with_reports = if whole && !self.environment.control.is_stopped() {
            WithReports::Yes
        } else {
            WithReports::No
        };
        let has_partitions = product.plan.partitioning == Partitioning::Declared;
        let conditions =
            (bounds || self.request.uses(Rewrite::Merging)) && !product.plan.wellfounded;
        let mut viewer = Viewer {
            product,
            environment: &self.environment,
            max_listed,
            defers_reports,
            bounds,
            conditions,
            warnings: Vec::new(),
        };
        let no_models =
            || Content::Models { models: Box::new(std::iter::empty()), more: inhabited };
        let content = match show {
            Show::Count => Content::Count,
            Show::Models if inhabited && whole => {
                viewer.models(models, count).unwrap_or_else(|Halted| no_models())
            }
            Show::Models => no_models(),
            Show::Certain if inhabited && complete => {
                let certain = viewer.summary(Modality::Certain, WithReports::Yes);
                Content::Certain(certain.unwrap_or_else(|Halted| viewer.nothing()))
            }
            Show::Certain => Content::Certain(viewer.nothing()),
            Show::Possible if inhabited => {
                let possible = viewer
                    .summary(Modality::Possible, with_reports)
                    .or_else(|Halted| viewer.summary(Modality::Possible, WithReports::No));
                Content::Possible(possible.unwrap_or_else(|Halted| viewer.nothing()))
            }
            Show::Possible => Content::Possible(viewer.nothing()),
            Show::Partitions => {
                let wanted = if complete { models } else { models.or(Some(10)) };
                let found = match (has_partitions, inhabited && complete) {
                    (true, _) => viewer.partitions(wanted, with_reports),
                    (false, true) => viewer.questions(wanted),
                    (false, false) => Ok(Vec::new()),
                };
                let mut partitions = found.unwrap_or_default();
                partitions
                    .iter_mut()
                    .for_each(|it| it.cost = it.cost.filter(|_| self.settings.cheapest));
                Content::Partitions(partitions)
            }
        };
        (content, viewer.warnings)
    }
}
