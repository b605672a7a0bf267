//! Draws one [`Control`].

use std::collections::BTreeMap;

use eframe::egui::{
    Align, Button, Color32, ComboBox, DragValue, Label, Layout, RichText, Slider, SliderClamping,
    TextEdit, Ui, vec2,
};

use super::{Control, Widget};

const LABEL_WIDTH: f32 = 116.0;
pub(super) const FIELD_WIDTH: f32 = 172.0;
const ROW_HEIGHT: f32 = 20.0;

/// A label, and beside it what `add` adds.
pub(super) fn row(ui: &mut Ui, label: RichText, help: Option<&str>, add: impl FnOnce(&mut Ui)) {
    ui.horizontal(|ui| {
        let response = cell(ui, LABEL_WIDTH, |ui| ui.add(Label::new(label).truncate()));
        if let Some(help) = help {
            response.on_hover_text(help);
        }
        add(ui);
    });
}

fn cell<T>(ui: &mut Ui, width: f32, add: impl FnOnce(&mut Ui) -> T) -> T {
    let add = |ui: &mut Ui| {
        ui.set_min_width(width);
        add(ui)
    };
    ui.allocate_ui_with_layout(vec2(width, ROW_HEIGHT), Layout::left_to_right(Align::Center), add)
        .inner
}

/// Returns the choice that was clicked.
pub(super) fn menu<'a>(
    ui: &mut Ui,
    (id, width): (&str, f32),
    shown: &str,
    choices: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let menu = ComboBox::from_id_salt(id).width(width).truncate().selected_text(shown);
    let list = |ui: &mut Ui| {
        let clicked = |choice: &&str| ui.selectable_label(*choice == shown, *choice).clicked();
        choices.into_iter().filter(clicked).last()
    };
    menu.show_ui(ui, list).inner.flatten()
}

/// An attr that is not `set` has its default or its building's property, and is drawn paler.
pub(super) fn control(ui: &mut Ui, control: &Control, set: &mut BTreeMap<String, String>) {
    let given = set.get(&control.attr).cloned();
    let label = RichText::new(&control.label);
    let label = if given.is_some() { label.strong() } else { label };
    row(ui, label, control.description.as_deref(), |ui| {
        let edited = cell(ui, FIELD_WIDTH, |ui| {
            ui.multiply_opacity(if given.is_some() { 1.0 } else { 0.7 });
            let value = given.as_ref().unwrap_or(&control.value);
            field(ui, control, value, given.is_none() && control.varies)
        });
        set.extend(edited.map(|value| (control.attr.clone(), value)));
        let reset = ui.add_visible(given.is_some(), Button::new("×").small());
        if reset.on_hover_text("Back to the default, or to each building's own").clicked() {
            set.remove(&control.attr);
        }
    });
}

/// Returns the new value, if it was edited.
fn field(ui: &mut Ui, control: &Control, value: &str, varies: bool) -> Option<String> {
    let shown = if varies { "varies" } else { value };
    let mut number = value.parse().unwrap_or(0.0_f64);
    let digits = |number: f64, _| match varies {
        true => "varies".to_owned(),
        false => (number as f32).to_string(),
    };
    let unit = if varies { "" } else { control.unit };
    let is_changed = match &control.widget {
        &Widget::Slider { range: [min, max], step, is_restricted } => {
            ui.spacing_mut().slider_width = FIELD_WIDTH - 66.0;
            let clamping =
                if is_restricted { SliderClamping::Edits } else { SliderClamping::Never };
            let slider = Slider::new(&mut number, min..=max).step_by(step).clamping(clamping);
            ui.add(slider.custom_formatter(digits).suffix(unit).trailing_fill(!varies)).changed()
        }
        Widget::Number => {
            let speed = (number.abs() / 200.0).max(0.01);
            let drag = DragValue::new(&mut number).speed(speed).custom_formatter(digits);
            ui.add(drag.suffix(unit).update_while_editing(false)).changed()
        }
        Widget::Count => {
            let mut count = number as u64;
            return counter(ui, &mut count).then(|| count.to_string());
        }
        Widget::Menu { choices, is_restricted } => {
            let width = if *is_restricted { FIELD_WIDTH } else { FIELD_WIDTH / 2.0 };
            let chosen = menu(ui, (&control.attr, width), shown, choices.iter().map(|it| &**it));
            let typed = (!is_restricted).then(|| text(ui, &control.attr, value, varies));
            return chosen.map(String::from).or(typed.flatten());
        }
        Widget::Color => {
            let [red, green, blue, _] =
                Color32::from_hex(value).unwrap_or_default().to_srgba_unmultiplied();
            let mut rgb = [red, green, blue];
            let is_picked = ui.color_edit_button_srgb(&mut rgb).changed();
            let opacity = value.get(7..).filter(|_| value.starts_with('#')).unwrap_or_default();
            let picked = format!("#{:02x}{:02x}{:02x}{opacity}", rgb[0], rgb[1], rgb[2]);
            return text(ui, &control.attr, value, varies).or(is_picked.then_some(picked));
        }
        Widget::Checkbox => {
            let mut truth = value == "true";
            let is_changed = ui.checkbox(&mut truth, if varies { shown } else { "" }).changed();
            return is_changed.then(|| truth.to_string());
        }
        Widget::Text => return text(ui, &control.attr, value, varies),
    };
    is_changed.then(|| (number as f32).to_string())
}

/// Returns whether it was changed.
pub(super) fn counter(ui: &mut Ui, count: &mut u64) -> bool {
    let before = *count;
    let button = |ui: &mut Ui, sign| ui.add(Button::new(sign).min_size(vec2(22.0, 0.0))).clicked();
    if button(ui, "−") {
        *count = count.saturating_sub(1);
    }
    // A float would lose the last digits of a large seed.
    let typed = cell(ui, FIELD_WIDTH - 60.0, |ui| text(ui, "count", &before.to_string(), false));
    *count = typed.and_then(|typed| typed.trim().parse().ok()).unwrap_or(*count);
    if button(ui, "+") {
        *count = count.saturating_add(1);
    }
    *count != before
}

/// What is typed counts once the field is left, since half of a value may be none.
fn text(ui: &mut Ui, name: &str, value: &str, varies: bool) -> Option<String> {
    let id = ui.make_persistent_id(("typed", name));
    let resting = if varies { "" } else { value };
    let mut typed = ui.data(|data| data.get_temp(id)).unwrap_or_else(|| resting.to_owned());
    let edit = TextEdit::singleline(&mut typed).hint_text(if varies { "varies" } else { "" });
    let response = ui.add(edit.desired_width(ui.available_width()));
    if response.has_focus() {
        ui.data_mut(|data| _ = data.insert_temp(id, typed));
        return None;
    }
    ui.data_mut(|data| data.remove::<String>(id));
    (response.lost_focus() && typed != resting).then_some(typed)
}
