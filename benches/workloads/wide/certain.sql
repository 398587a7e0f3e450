select id from 'event.csv' group by id having bool_and(kind = 'sale' and amount > 100)
