//! The panel of controls, counts and the export.

use std::path::Path;

use eframe::egui::{
    CollapsingHeader, Frame, Key, Label, Panel, RichText, ScrollArea, TextEdit, Ui, vec2,
};

use super::widgets::{self, FIELD_WIDTH, menu, row};
use super::{Control, Facts, Settings, Switch};
use crate::Drawing;

pub(super) const WIDTH: f32 = 348.0;

pub(super) struct Sidebar {
    pub settings: Settings,
    pub switches: Vec<Switch>,
    pub controls: Vec<Control>,
    pub facts: Facts,
    pub export: String,
    /// How the last export went.
    pub exported: String,
    /// The path that may be replaced: the user has been asked, or has exported to it.
    pub replaceable: String,
}

impl Sidebar {
    /// Returns whether an export is asked for.
    pub fn show(&mut self, ui: &mut Ui, frame_ms: Option<f64>, can_export: bool) -> bool {
        let foot = Panel::bottom("export")
            .resizable(false)
            .frame(Frame::new().inner_margin(vec2(0.0, 8.0)));
        let exports = foot.show(ui, |ui| self.export(ui, can_export)).inner;
        ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            ui.add_space(6.0);
            row(ui, "Seed".into(), None, |ui| _ = widgets::counter(ui, &mut self.settings.seed));
            self.attrs(ui);
            section(ui, "How to run", |ui| self.switches(ui));
            section(ui, "Scene", |ui| {
                self.facts.iter().for_each(|(name, value)| fact(ui, name, value));
                frame_ms.into_iter().for_each(|ms| fact(ui, "Frame", &format!("{ms:.1} ms")));
            });
        });
        exports
    }

    fn attrs(&mut self, ui: &mut Ui) {
        for group in self.controls.chunk_by(|a, b| a.group == b.group) {
            let mut add = |ui: &mut Ui| {
                for control in group {
                    let set = &mut self.settings.attrs;
                    ui.push_id(&control.attr, |ui| widgets::control(ui, control, set));
                }
            };
            match &*group[0].group {
                "" => add(ui),
                name => _ = ui.push_id("attrs", |ui| section(ui, name, add)),
            }
        }
    }

    fn switches(&mut self, ui: &mut Ui) {
        let Settings { switches, drawing, .. } = &mut self.settings;
        for &Switch { name, ref choices } in &self.switches {
            row(ui, name.into(), None, |ui| {
                let shown = switches.get(name).copied().unwrap_or_default();
                let chosen = menu(ui, (name, FIELD_WIDTH), shown, choices.iter().copied());
                switches.extend(chosen.map(|chosen| (name, chosen)));
            });
        }
        row(ui, "Drawing".into(), None, |ui| {
            let names = Drawing::ALL.iter().map(|way| way.name());
            let chosen = menu(ui, ("Drawing", FIELD_WIDTH), drawing.name(), names);
            let way = Drawing::ALL.iter().find(|way| Some(way.name()) == chosen);
            *drawing = way.copied().unwrap_or(*drawing);
        });
    }

    fn export(&mut self, ui: &mut Ui, can_export: bool) -> bool {
        let line = ui.horizontal(|ui| {
            let field = ui.add(TextEdit::singleline(&mut self.export).desired_width(244.0));
            let is_entered = field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
            field.on_hover_text("The ending names the format, as with -o");
            let button = ui.add_enabled_ui(can_export, |ui| ui.button("Export")).inner;
            can_export && (is_entered || button.clicked())
        });
        let is_new_path = line.inner && self.replaceable != self.export;
        let asks = is_new_path && Path::new(self.export.trim()).exists();
        if is_new_path {
            self.replaceable.clone_from(&self.export);
        }
        if asks {
            self.exported = "This file exists. Export again to replace it.".into();
        }
        if !self.exported.is_empty() {
            ui.add(Label::new(&self.exported).wrap());
        }
        line.inner && !asks
    }
}

fn section(ui: &mut Ui, title: &str, add: impl FnOnce(&mut Ui)) {
    ui.separator();
    let header = CollapsingHeader::new(RichText::new(title).strong()).default_open(true);
    header.show_unindented(ui, add);
}

pub(super) fn fact(ui: &mut Ui, name: &str, value: &str) {
    ui.horizontal_top(|ui| {
        ui.spacing_mut().interact_size.y = 0.0;
        ui.allocate_ui([116.0, 0.0].into(), |ui| {
            ui.set_min_width(116.0);
            ui.add(Label::new(RichText::new(name).weak()).truncate());
        });
        ui.add(Label::new(value).truncate());
    });
}
