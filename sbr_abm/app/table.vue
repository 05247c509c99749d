<template>
  <table class="sbr-table">
    <thead>
      <tr>
        <th v-for="(heading, k) in headings" :class="{ words: k < text_columns }">
          <button v-if="sort_keys[k]" @click="order(sort_keys[k])">{{ heading }}{{ sort === sort_keys[k] ? " ↑" : sort === "-" + sort_keys[k] ? " ↓" : "" }}</button>
          <span v-else>{{ heading }}</span>
        </th>
      </tr>
    </thead>
    <tbody>
      <tr v-for="(row, n) in rows" :class="{ chosen: n === chosen }" :tabindex="ids[n] && 0" @click="ids[n] && pick(ids[n])" @keyup.enter="pick(ids[n])">
        <td v-for="(cell, k) in row" :class="{ words: k < text_columns }">{{ cell }}</td>
      </tr>
    </tbody>
  </table>
</template>
