# The tutorial's list. Configure it with CXX="linstress c++".
project('linstress_example', 'cpp', default_options: ['cpp_std=c++17'])

test('lazy-list-fixed', executable('lazy_list', 'lazy_list.cc'),
  args: ['explore', '--target', 'lazy-list-fixed'])
