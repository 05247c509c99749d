<template>
  <div class="explore-table">
    <table class="sbr-table">
      <thead>
        <tr>
          <th v-for="column in columns" :class="{ words: column.words }">
            <button @click="order(column.key)">
              {{ column.label }}{{ sort === column.key ? " ↑" : sort === "-" + column.key ? " ↓" : "" }}
            </button>
          </th>
        </tr>
      </thead>
      <tbody>
        <tr v-for="row in rows" :class="{ chosen: row.chosen }" tabindex="0" @click="pick(row.who)" @keyup.enter="pick(row.who)">
          <td v-for="(cell, k) in row.cells" :class="{ words: columns[k]?.words }">{{ cell }}</td>
        </tr>
      </tbody>
    </table>
  </div>
</template>
