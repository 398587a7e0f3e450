select team, sum(salary) from 'employee.csv' group by team
