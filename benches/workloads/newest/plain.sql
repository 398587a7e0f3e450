select distinct id, city from (select id, city from 'crm.csv' union all select id, city from 'web.csv')
