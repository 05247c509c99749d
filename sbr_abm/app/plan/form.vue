<template>
  <fieldset class="sbr-form sbr-stack" :disabled="disabled" @change="changed(rows)">
    <section v-for="part in parts" :key="part.key" :data-part="part.key">
      <h3 v-if="part.title">{{ part.title }}</h3>
      <p v-if="part.note" class="sbr-quiet">{{ part.note }}</p>
      <div v-for="(row, index) in rows[part.key]" :key="row.id" class="sbr-fields" :class="{ 'sbr-list': part.is_list }">
        <div v-for="field in part.fields" :key="field.key" :class="`sbr-field sbr-kind-${field.kind}`">
          <span v-if="index === 0" class="sbr-quiet">{{ field.label }}</span>
          <b v-if="field.kind === 'fixed'">{{ row[field.key] || field.hint }}</b>
          <div v-else-if="field.kind === 'several'">
            <label v-for="(words, value) in choices(field)" :key="value">
              <input type="checkbox" :value="value" v-model="row[field.key]">{{ words }}
            </label>
          </div>
          <select v-else-if="field.kind === 'one'" :aria-label="field.label" v-model="row[field.key]">
            <option v-for="(words, value) in choices(field)" :key="value" :value="value">{{ words }}</option>
          </select>
          <input v-else type="text" :aria-label="field.label" :placeholder="field.hint" v-model="row[field.key]"
                 @change="row[field.key] = withUnit(row[field.key].trim(), field.kind)">
        </div>
        <button v-if="part.noun" type="button" class="sbr-remove" :aria-label="`Remove this ${part.noun}`"
                :title="`Remove this ${part.noun}`" @click="remove(part, row)">×</button>
      </div>
      <button v-if="part.noun" type="button" class="sbr-add" @click="add(part)">+ Add a {{ part.noun }}</button>
    </section>
  </fieldset>
</template>

<script>
module.exports = {
  // The browser keeps its own copy, so that an answer from the server never undoes what is being typed.
  data: () => ({ rows: {} }),
  created() {
    this.rows = JSON.parse(JSON.stringify(this.initial));
  },
  methods: {
    choices(field) {
      const pairs = field.choices_from ? this.rows[field.choices_from].map((row) => [row.id, row.name]) : field.choices;
      return Object.fromEntries(pairs);
    },
    // So that the user sees how a bare number will be read.
    withUnit(text, kind) {
      if (!/^\d+(\.\d+)?$/.test(text)) return text;
      return kind === "time" ? `${text}s` : kind === "share" && Number(text) >= 1 ? `${text}%` : text;
    },
    add(part) {
      const row = { id: `new-${crypto.randomUUID()}` };
      for (const field of part.fields) {
        row[field.key] = field.kind === "several" ? [] : Object.keys(this.choices(field))[0] ?? "";
      }
      this.rows[part.key].push(row);
      this.changed(this.rows);
    },
    remove(part, gone) {
      for (const each of this.parts) {
        const links = each.fields.filter((field) => field.choices_from === part.key);
        const stays = (row) => row !== gone && links.every((field) => row[field.key] !== gone.id);
        this.rows[each.key] = this.rows[each.key].filter(stays);
      }
      this.changed(this.rows);
    },
  },
};
</script>
