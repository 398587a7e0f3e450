select distinct id from 'orders.csv' where customer in (select id from 'customer.csv')
